"""What a search optimises: one module for each objective, behind the class in `base`.

`registry` lists the built-in objectives, and `problem` joins one of them to a project.
"""
