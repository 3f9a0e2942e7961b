"""The Processing provider and its algorithms.

Imports run one way among the folders, top down:

    provider
    workflows, and the toolbox groups prepare, explore, estimate, domains, resources and report
    framework      base classes, parameters, and the steps that several algorithms share
    pages          HTML reports and their charts
    writing        arrays to layers and files
    sections       pictures of sections
    styles         colours and legends
    reading        layers and files to arrays
    about, translation

Only the framework and what is above it know the names of parameters. The folders below take small typed settings.
"""
