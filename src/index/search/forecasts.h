/*
 * Only the backend may pin and lock a page.  So threads score the buckets that a source has lined
 * up in the buffers that seem to hold them, with neither.  The backend takes such a forecast if it
 * finds the page's headers unchanged under its lock, and else scores the page itself.
 */
#ifndef SNN_INDEX_SEARCH_FORECASTS_H
#define SNN_INDEX_SEARCH_FORECASTS_H

#include "index/search/request.h"

/* No more buckets may be lined up at once.  A power of two. */
#define SNN_MOST_FORECASTS 64

/* A region of threads pays from so many buckets on, and ends after so many, for a cancel's sake. */
#define SNN_FEWEST_FORECASTS 8
#define SNN_FORECASTS_A_REGION 256

typedef struct SnnForecasts SnnForecasts;

typedef struct SnnForecast
{
	SnnScored scored;
	float *scores;
} SnnForecast;

/*
 * Scores a bucket on any thread, or returns false.  The page may change meanwhile, but the copy of
 * its headers does not.  upcoming, which may be NULL, is the next page.
 */
typedef bool (*SnnForecaster)(const void *source, uint32 number, Page headers, Page page,
							  const char *upcoming, SnnForecast *forecast);

/* NULL if the search has no use for threads.  The calls below take that too. */
extern SnnForecasts *snn_forecasts_create(const SnnRequest *request, SnnForecaster forecaster,
										  void *source);

/* Calls a function on the source, with threads at work meanwhile if so many buckets are likely. */
extern void snn_forecasts_run(SnnForecasts *forecasts, double buckets, void (*visit)(void *),
							  void *source);

/* Buckets are numbered from 0 as they are offered, and each is awaited before the next. */
extern void snn_forecasts_offer(SnnForecasts *forecasts, BlockNumber block);
extern void snn_forecasts_await(SnnForecasts *forecasts, uint32 number);

/* The forecast of a bucket that has been awaited, if it is of this locked page; else NULL. */
extern const SnnForecast *snn_forecast_of(const SnnForecasts *forecasts, uint32 number,
										  Buffer buffer);

/* Gives up all that have been offered.  The next keeps its number. */
extern void snn_forecasts_drop(SnnForecasts *forecasts);

#endif
