# These are programs: importing one to look for doctests would run it.
collect_ignore = ["make_fixtures.py", "program.py"]
