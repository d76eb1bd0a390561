from crrlens_app.menu import Group, Page

PAGE = Page("briefing", "Briefing", "What do I show tomorrow?", Group.DATA, order=10, settled=False)
