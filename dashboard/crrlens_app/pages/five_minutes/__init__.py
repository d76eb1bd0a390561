from crrlens_app.menu import Group, Page

PAGE = Page(
    "five-minutes",
    "CRRs in five minutes",
    "How is a CRR paid?",
    Group.POLICY,
    order=90,
    settled=False,
    of_the_case=False,
)
