"""What a search optimises. Each objective has a module, and subclasses `base.Objective`.

`registry` lists the built-in objectives, and `problem` joins one of them to a project.
"""
