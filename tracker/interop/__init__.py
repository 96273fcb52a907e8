"""The tracker in other libraries' shapes.

from tracker.interop import cv2                    # OpenCV, with its CSRT replaced by this tracker
from tracker.interop import TrackerCSRT_create     # that tracker alone
from tracker.interop import to_detections          # results as supervision.Detections
from tracker.interop.got10k import Got10kTracker   # for the GOT-10k toolkit
"""

from tracker.interop.csrt import TrackerCSRT_create
from tracker.interop.detections import to_detections

__all__ = ["TrackerCSRT_create", "to_detections"]
