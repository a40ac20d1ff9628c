/*
 * Only the backend may pin and lock a page.  So threads score the leaves that a search has lined
 * up in the buffers that seem to hold them, with neither.  The backend takes such a forecast if it
 * finds the page's headers unchanged under its lock, and else scores the page itself.
 */
#ifndef SNN_INDEX_SEARCH_FORECASTS_H
#define SNN_INDEX_SEARCH_FORECASTS_H

#include "index/search/request.h"

/* No more leaves may be lined up at once.  A power of two. */
#define SNN_MOST_FORECASTS 64

/* A region of threads ends after so many visits, for a cancel's sake. */
#define SNN_FORECASTS_A_REGION 256

typedef struct SnnForecasts SnnForecasts;

/* NULL if the search has no use for threads.  The calls below take that too. */
extern SnnForecasts *snn_forecasts_create(const SnnRequest *request);

/* Calls a function on the source, with threads at work meanwhile if so many leaves are likely. */
extern void snn_forecasts_run(SnnForecasts *forecasts, double leaves, void (*visit)(void *),
							  void *source);

/* Leaves are numbered from 0 as they are offered. */
extern void snn_forecasts_offer(SnnForecasts *forecasts, BlockNumber block, float base);

/* Each leaf is awaited before the next. */
extern void snn_forecasts_await(SnnForecasts *forecasts, uint32 number);

/* The scores of a leaf that has been awaited, if they are of this locked page; else NULL. */
extern const float *snn_forecast_of(const SnnForecasts *forecasts, uint32 number, Buffer buffer);

/* Gives up all that have been offered.  The next keeps its number. */
extern void snn_forecasts_drop(SnnForecasts *forecasts);

#endif
