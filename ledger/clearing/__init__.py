"""The clearing rules, a package for each chapter. They are pure: no clock, disk or hidden randomness.

`engine` runs a command against the chapters, which `chapters` lists. A chapter imports only those below it there.
"""
