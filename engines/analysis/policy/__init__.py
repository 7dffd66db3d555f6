"""The parts of a reform report: the population, inequality and poverty, incentives, balancing and labour demand."""
