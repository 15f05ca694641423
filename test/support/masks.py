"""Nav2's mask files."""

import numpy as np
import yaml
from PIL import Image


def write_mask(folder, name, occupancy, resolution=0.1, origin=(0, 0, 0)):
    """Write occupancies by row from the bottom, with -1 for unknown. Return the YAML's path."""
    Image.fromarray(np.asarray(occupancy)[::-1].astype(np.uint8)).save(folder / f"{name}.pgm")
    top = {"image": f"{name}.pgm", "mode": "raw", "resolution": resolution, "origin": list(origin)}
    top |= {"negate": 0, "occupied_thresh": 1.0, "free_thresh": 0.0}
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(top))
    return str(path)
