"""The coordinator's desk: pages over the actions that the commands use.

`guard` admits a request, `app` hands it to one of the `pages` as a `Visit`, and `jobs` does the long work.
"""
