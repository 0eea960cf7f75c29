"""Soft masks of the ground roll, from signal attributes and pretrained vision models.

``groundroll.masks.finder.find_mask`` is the way in; ``options.MaskOptions`` holds its prompts.
"""
