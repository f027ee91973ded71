// Calls JavaScript when a descriptor is readable, and gives a timer that is finer than a millisecond.
#include "addon.h"

#include <stdlib.h>
#include <sys/timerfd.h>
#include <unistd.h>

// libuv's ABI is fixed for all of 1.x. Declaring this much of it spares us Node's own headers, which many hosts lack.
enum { UV_POLL = 8, UV_READABLE = 1 };
typedef struct uv_poll_s uv_poll_t;
size_t uv_handle_size(int type);
int uv_poll_init(struct uv_loop_s *loop, uv_poll_t *handle, int fd);
int uv_poll_start(uv_poll_t *handle, int events, void (*callback)(uv_poll_t *, int status, int events));
int uv_poll_stop(uv_poll_t *handle);
void uv_close(void *handle, void (*callback)(void *));

typedef struct watcher {
  struct watcher *next;
  int fd;
  napi_env env;
  napi_ref callback;
  _Alignas(max_align_t) char handle[];
} watcher;

static _Thread_local watcher *watchers;

static watcher *owner_of(void *handle) { return (watcher *)((char *)handle - offsetof(watcher, handle)); }

static watcher **link_to(int fd) {
  watcher **link = &watchers;
  while (*link && (*link)->fd != fd) link = &(*link)->next;
  return link;
}

static void on_readable(uv_poll_t *handle, int status, int events) {
  (void)events;
  watcher *w = owner_of(handle);
  napi_env env = w->env;
  // libuv stops on POLLERR, which on a socket only means that its error queue has an entry.
  if (status < 0) uv_poll_start(handle, UV_READABLE, on_readable);
  napi_handle_scope scope;
  napi_value callback, failed, error;
  napi_open_handle_scope(env, &scope);
  napi_get_reference_value(env, w->callback, &callback);
  napi_get_boolean(env, status < 0, &failed);
  if (napi_make_callback(env, NULL, callback, callback, 1, &failed, NULL) == napi_pending_exception) {
    napi_get_and_clear_last_exception(env, &error);
    napi_fatal_exception(env, error);
  }
  napi_close_handle_scope(env, scope);
}

int watch(const call *c) {
  struct uv_loop_s *loop;
  watcher *w = malloc(sizeof *w + uv_handle_size(UV_POLL));
  if (!w) return -ENOMEM;
  *w = (watcher){.next = watchers, .fd = int_at(c, 0), .env = c->env};
  napi_get_uv_event_loop(c->env, &loop);
  int result = uv_poll_init(loop, (uv_poll_t *)w->handle, w->fd);
  if (result < 0) return free(w), result;
  napi_create_reference(c->env, c->argument[1], 1, &w->callback);
  watchers = w;
  return uv_poll_start((uv_poll_t *)w->handle, UV_READABLE, on_readable);
}

int set_watching(const call *c) {
  watcher *w = *link_to(int_at(c, 0));
  if (!w) return -EBADF;
  uv_poll_t *handle = (uv_poll_t *)w->handle;
  return int_at(c, 1) ? uv_poll_start(handle, UV_READABLE, on_readable) : uv_poll_stop(handle);
}

static void on_closed(void *handle) { free(owner_of(handle)); }

int close_descriptor(const call *c) {
  int fd = int_at(c, 0);
  watcher **link = link_to(fd), *w = *link;
  if (w) {
    *link = w->next;
    napi_delete_reference(c->env, w->callback);
    uv_close(w->handle, on_closed);
  }
  return or_errno(close(fd));
}

int open_timer(const call *c) {
  (void)c;
  return or_errno(timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC));
}

int arm_timer(const call *c) {
  double ms = double_at(c, 1);
  // Zero would disarm it.
  int64_t ns = ms > 1e-6 ? (int64_t)(ms * 1e6) : 1;
  struct itimerspec when = {.it_value = {ns / 1000000000, ns % 1000000000}};
  return or_errno(timerfd_settime(int_at(c, 0), 0, &when, NULL));
}
