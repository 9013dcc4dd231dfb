import pyarrow as pa
from hypothesis import example, given
from hypothesis import strategies as st

from kgbuild.events import patient_ids


@given(st.lists(st.text(max_size=40) | st.text("0123456789", min_size=120, max_size=130), min_size=1, max_size=5))
@example(["", "a" * 128])
def test_the_hashes_of_a_large_batch_are_hashlibs(identifiers):
    column = pa.array(["cut off", *identifiers], pa.large_string())[1:]
    assert patient_ids.hash_column(column, compiled_from=1).tolist() == patient_ids.hash_patients(identifiers).tolist()
