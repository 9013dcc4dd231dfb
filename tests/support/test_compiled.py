import shutil
import subprocess
import sys

from kgbuild.support import compiled

FORMULA = "from numba.extending import register_jitable\nscaled = register_jitable(lambda x: {} * x)\n"
LOOP = """
from package.formula import scaled
from package.support.compiled import compiled

@compiled
def loop(x):
    return scaled(x)
"""
RUN = "from package.loop import loop; print(loop(10), 'cached' if loop.stats.cache_hits else 'compiled')"


def test_a_change_to_an_inlined_function_in_another_file_is_noticed(tmp_path):
    (tmp_path / "package/support").mkdir(parents=True)
    shutil.copy(compiled.__file__, tmp_path / "package/support")
    (tmp_path / "package/loop.py").write_text(LOOP)

    def run(factor):
        (tmp_path / "package/formula.py").write_text(FORMULA.format(factor))
        done = subprocess.run([sys.executable, "-B", "-c", RUN], cwd=tmp_path, capture_output=True, text=True)
        return done.stdout.strip() or done.stderr

    assert [run(2), run(2), run(3)] == ["20 compiled", "20 cached", "30 compiled"]
