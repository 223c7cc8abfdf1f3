"""Mesh files: glTF, OBJ, PLY and VTK."""
