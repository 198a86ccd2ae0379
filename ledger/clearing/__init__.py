"""The rules, one module or small package a chapter. Pure: no clock, disk or hidden randomness."""
