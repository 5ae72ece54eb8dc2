"""The main job, start to finish, on a local cluster."""
