#include "nodes/lock_order.h"

_Thread_local unsigned held_locks, shared_locks;
