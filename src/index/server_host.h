/* The server as the host of the core algorithms. */
#ifndef SNN_SERVER_HOST_H
#define SNN_SERVER_HOST_H

#include "core/host.h"

/* Allocates in whichever memory context is current at each call. */
extern SnnHost snn_server_host(int threads);

/* With the threads of training, builds and joins. */
extern SnnHost snn_maintenance_host(void);

#endif
