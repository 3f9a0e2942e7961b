"""Domains and the contacts between them.

`domains` codes the samples by category or grade class, and `sites` gives them their solids.
`crossings` finds where two domains touch, and `contacts` measures how the grade changes there.
`solids` has the wireframes that geologists draw around domains.
"""
