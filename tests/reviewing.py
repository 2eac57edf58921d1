"""Shorthands for tests that save reviews without a dashboard."""

from ssvd.storage import review_log, reviews


class Reviews(reviews.Reviews):
    def change(self, review, action, **fields):
        self.change_all([review], action, **fields)

    def change_all(self, several, action, **fields):
        self.apply([(review, fields) for review in several], action)

    def log(self):
        """Return the edits to these frames that stand, oldest first."""
        here = self.frame_keys
        return [entry for entry in review_log.read() if here & {a.key for a in entry.anchors}]

    def undo(self, entry):
        review_log.undo(entry.batch)
