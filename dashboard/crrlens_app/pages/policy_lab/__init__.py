from crrlens_app.menu import Group, Page

PAGE = Page(
    "policy-lab", "Policy lab", "What if the rules were different?", Group.POLICY, order=10, settled=False
)
