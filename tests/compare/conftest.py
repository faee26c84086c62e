from tests.report.conftest import view, viewer

__all__ = ["view", "viewer"]
