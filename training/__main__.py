"""python -m training FOLDER: train afresh, or go on from FOLDER's checkpoint.

FOLDER keeps the elastic shots, the checkpoint, and the result: the files stage-*.onnx, which
replace those in lib/groundroll/methods/groundroll. The recipe is in train.py. It needs the
``train`` extra, and uses a GPU if there is one.
"""

import argparse
import os
import warnings
from pathlib import Path

import torch
from threadpoolctl import threadpool_limits

from groundroll.pool.process import tune_process
from training import elastic
from training.export import export
from training.train import Recipe, train

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("--jobs", type=int, default=(os.cpu_count() or 1) - 1, help="to draw gathers")
parser.add_argument("--seed", type=int, default=Recipe.seed)
arguments = parser.parse_args()
folder, jobs, recipe = arguments.folder, arguments.jobs, Recipe(seed=arguments.seed)

tune_process()
torch.set_num_threads(1)
torch.set_flush_denormal(True)
folder.mkdir(parents=True, exist_ok=True)
with threadpool_limits(1):
    with warnings.catch_warnings(action="ignore"):  # Deepwave's, of coarse grids.
        elastic.model_shots(folder, recipe.shots)
    export(train(folder, recipe, jobs), recipe, folder)
