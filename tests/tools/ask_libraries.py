"""Runs where the libraries are installed: the manual's examples, with a scripted model that records its prompts.

python ask_libraries.py CYPHER LANGCHAIN_EXAMPLE GRAPHRAG_EXAMPLE
"""

import json
import sys
from contextlib import suppress


def langchain(cypher, example):
    from langchain_core.runnables import RunnableLambda

    prompts = []
    names = {"llm": RunnableLambda(lambda prompt: prompts.append(prompt.to_string()) or cypher)}
    exec(example, names)
    return {"schema": names["graph"].schema, "prompt": prompts[0], "found": prompts[1]}


def graphrag(cypher, example):
    from neo4j.exceptions import ClientError
    from neo4j_graphrag.llm import LLMInterface, LLMResponse
    from neo4j_graphrag.schema import get_schema

    prompts = []

    class Scripted(LLMInterface):
        def invoke(self, prompt, *_, **__):
            prompts.append(prompt)
            return LLMResponse(content=cypher)

        ainvoke = invoke

    names = {"llm": Scripted("scripted")}
    exec(example, names)
    seen = {"schema": get_schema(names["driver"]), "prompt": prompts[0], "found": str(names["result"].items)}
    with suppress(ClientError):
        seen["enhanced"] = get_schema(names["driver"], is_enhanced=True)
    return seen


if __name__ == "__main__":
    cypher, *examples = sys.argv[1:]
    print(json.dumps({"langchain": langchain(cypher, examples[0]), "graphrag": graphrag(cypher, examples[1])}))
