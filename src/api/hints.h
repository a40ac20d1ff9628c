/* Adds hints to errors that the server raises before any function of ours is called. */
#ifndef SNN_API_HINTS_H
#define SNN_API_HINTS_H

extern void snn_hints_register(void);

#endif
