// System calls that Node.js lacks. Each function gives a count or a descriptor, or a negative errno.
#pragma once
#define _GNU_SOURCE
#define NAPI_VERSION 8
#include <errno.h>
#include <node_api.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { MAX_ARGUMENTS = 6 };

typedef struct {
  napi_env env;
  napi_value argument[MAX_ARGUMENTS];
} call;

/** The memory of a typed array. It is empty if the argument was anything else. */
typedef struct {
  void *data;
  size_t bytes;
} span;

int32_t int_at(const call *c, int index);
double double_at(const call *c, int index);
span span_at(const call *c, int index);

static inline int or_errno(long result) { return result < 0 ? -errno : (int)result; }

static inline int holds(span memory, int32_t start, int32_t end) {
  return start >= 0 && start <= end && (size_t)end <= memory.bytes;
}

typedef enum { READING, WRITING } direction;
enum { RING_ENTRIES = 128 };

/** Does the first so many of `count` transfers, and says how many: none where there is no io_uring. */
int ring_transfer(direction way, int fd, uint8_t *bytes, const int32_t *bounds, int count, int32_t *results);

typedef int function(const call *c);
function open_tun, read_packets, write_packets;
function open_socket, bind_socket, connect_socket, set_option, get_option, receive_datagrams, send_datagrams;
function device_index, open_netlink;
function watch, set_watching, open_timer, arm_timer, close_descriptor;
