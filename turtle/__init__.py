"""From strings to trees and back, and from trees to pictures."""

QUERIES = ("GetPoint", "H", "L", "U")
"""The modules into which the turtle writes where it is and how it is turned."""
