"""The loop that couples strings, trees and light."""
