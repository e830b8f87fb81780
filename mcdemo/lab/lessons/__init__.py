"""The lessons. Each file holds one: its words, its controls, and the computation of its figure."""

from mcdemo.lab.lessons import corruption, failure, motion, outlier, rank, sampling, validation

LESSONS = {
    module.LESSON.slug: module.LESSON for module in (rank, outlier, corruption, sampling, validation, motion, failure)
}
