"""Data sets and files for labelling tools: YOLO, COCO and CVAT."""
