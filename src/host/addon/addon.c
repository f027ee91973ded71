// The bridge to JavaScript. The functions are described in ../native.ts.
#include "addon.h"

int32_t int_at(const call *c, int index) {
  int32_t value = -1;
  napi_get_value_int32(c->env, c->argument[index], &value);
  return value;
}

double double_at(const call *c, int index) {
  double value = 0;
  napi_get_value_double(c->env, c->argument[index], &value);
  return value;
}

span span_at(const call *c, int index) {
  span memory;
  return napi_get_buffer_info(c->env, c->argument[index], &memory.data, &memory.bytes) == napi_ok ? memory : (span){0};
}

typedef struct {
  const char *name;
  function *run;
} export;

static const export EXPORTS[] = {
    {"openTun", open_tun},
    {"readPackets", read_packets},
    {"writePackets", write_packets},
    {"openSocket", open_socket},
    {"bind", bind_socket},
    {"connect", connect_socket},
    {"setOption", set_option},
    {"getOption", get_option},
    {"receiveDatagrams", receive_datagrams},
    {"sendDatagrams", send_datagrams},
    {"deviceIndex", device_index},
    {"openNetlink", open_netlink},
    {"watch", watch},
    {"setWatching", set_watching},
    {"openTimer", open_timer},
    {"armTimer", arm_timer},
    {"close", close_descriptor},
};

static napi_value dispatch(napi_env env, napi_callback_info info) {
  call c = {.env = env};
  size_t count = MAX_ARGUMENTS;
  void *chosen;
  napi_value result = NULL;
  napi_get_cb_info(env, info, &count, c.argument, NULL, &chosen);
  napi_create_int32(env, ((const export *)chosen)->run(&c), &result);
  return result;
}

NAPI_MODULE_INIT() {
  for (size_t i = 0; i < sizeof EXPORTS / sizeof *EXPORTS; i++) {
    napi_value value;
    napi_create_function(env, EXPORTS[i].name, NAPI_AUTO_LENGTH, dispatch, (void *)(EXPORTS + i), &value);
    napi_set_named_property(env, exports, EXPORTS[i].name, value);
  }
  return exports;
}
