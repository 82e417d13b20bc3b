"""From a Gmsh file, in any unit and position, to a die's mesh."""
