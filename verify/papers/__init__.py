"""The papers' claims: each package has ``reproduce(seeds)``.

Within a package, `protocol` holds the parameters that the network does not, `studies` runs one
seed, `responses` tests a trained network, `reduction` holds the reduced model against it, and the
modules of claims and of figures judge and draw the studies of all seeds.
"""
