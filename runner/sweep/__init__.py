"""The commands that change a results folder, such as run and merge. Workers never write to one."""
