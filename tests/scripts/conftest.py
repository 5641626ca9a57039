import pytest

from helpers.browser import start_browser

pytest.register_assert_rewrite("viewer")
from viewer import Viewer  # noqa: E402


@pytest.fixture(scope="module")
def viewer(tmp_path_factory):
    with start_browser(tmp_path_factory.mktemp("profile")) as browser:
        yield Viewer(browser)
