from crrlens_app.menu import Group, Page

PAGE = Page(
    "record",
    "Published record",
    "What has the real market done?",
    Group.MARKET,
    order=60,
    settled=False,
    of_the_case=False,
)
