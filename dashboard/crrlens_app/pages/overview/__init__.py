from crrlens_app.menu import Group, Page

PAGE = Page(
    "overview",
    "Overview",
    "How is the market doing?",
    Group.MARKET,
    order=10,
    settled=False,
    portfolio_question="How are these CRRs doing?",
)
