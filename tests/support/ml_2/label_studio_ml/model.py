from label_studio_sdk.label_interface import LabelInterface

_stored = {}


class LabelStudioMLBase:
    def __init__(self, project_id=None, label_config=None):
        self.project_id, self.label_interface = project_id, LabelInterface(config=label_config)
        self.setup()

    def setup(self):
        pass

    def get(self, key):
        return _stored.get((self.project_id, key))

    def set(self, key, value):
        _stored[self.project_id, key] = value
