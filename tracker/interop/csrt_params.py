"""CSRT's parameters, so that a script can read, set and store them. They change nothing here."""

from types import SimpleNamespace

DEFAULTS: dict[str, bool | int | float | str] = {
    "admm_iterations": 4,
    "background_ratio": 2,
    "cheb_attenuation": 45.0,
    "filter_lr": 0.02,
    "gsl_sigma": 1.0,
    "histogram_bins": 16,
    "histogram_lr": 0.04,
    "hog_clip": 0.2,
    "hog_orientations": 9.0,
    "kaiser_alpha": 3.75,
    "num_hog_channels_used": 18,
    "number_of_scales": 33,
    "padding": 3.0,
    "psr_threshold": 0.035,
    "scale_lr": 0.025,
    "scale_model_max_area": 512.0,
    "scale_sigma_factor": 0.25,
    "scale_step": 1.02,
    "template_size": 200.0,
    "use_channel_weights": True,
    "use_color_names": True,
    "use_gray": True,
    "use_hog": True,
    "use_rgb": False,
    "use_segmentation": True,
    "weights_lr": 0.02,
    "window_function": "hann",
}


class Params(SimpleNamespace):
    """Stands in for `cv2.TrackerCSRT.Params`, with its attributes and their defaults."""

    def __init__(self, **values: object) -> None:
        super().__init__(**{**DEFAULTS, **values})
