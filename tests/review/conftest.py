from page_fixtures import browser, footage, project, user  # noqa: F401
from review_client import client, clip, open_client, rendered, swept  # noqa: F401
