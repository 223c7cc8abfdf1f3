"""From strings to trees and back, and from trees to pictures."""
