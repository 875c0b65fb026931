from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.support")


def pytest_collection_modifyitems(items):
    """In these tests, a warning that isn't expected is a failure."""
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.filterwarnings("error::glmkit.GlmWarning"), append=False)
