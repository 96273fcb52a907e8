from app_scenes import clip, folder, turning_clip  # noqa: F401
