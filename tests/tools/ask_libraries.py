"""Runs where the libraries are installed: the manual's examples, with a scripted model that records its prompts.

python ask_libraries.py CYPHER LANGCHAIN_EXAMPLE GRAPHRAG_EXAMPLE
"""

import json
import sys


def langchain(cypher, example):
    from langchain_core.runnables import RunnableLambda
    from langchain_neo4j import Neo4jGraph

    prompts = []
    names = {"llm": RunnableLambda(lambda prompt: prompts.append(prompt.to_string()) or cypher)}
    exec(example, names)
    enhanced = Neo4jGraph(enhanced_schema=True, driver_config={"telemetry_disabled": True})
    enhanced.close()
    return {"schema": names["graph"].schema, "enhanced": enhanced.schema, "prompt": prompts[0], "found": prompts[1]}


def graphrag(cypher, example):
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
    return {"schema": get_schema(names["driver"]), "prompt": prompts[0], "found": str(names["result"].items)}


if __name__ == "__main__":
    cypher, *examples = sys.argv[1:]
    print(json.dumps({"langchain": langchain(cypher, examples[0]), "graphrag": graphrag(cypher, examples[1])}))
