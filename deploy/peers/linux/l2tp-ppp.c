// Makes a static L2TPv3 session for PPP in Linux, and runs pppd on it. `ip l2tp` makes only Ethernet sessions.
//
//   cc -O2 -o l2tp-ppp l2tp-ppp.c
//   l2tp-ppp TUNNEL_ID SESSION_ID PEER_SESSION_ID SENT_COOKIE EXPECTED_COOKIE [PPPD_OPTION...]
//
// A cookie is 8 or 16 hexadecimal digits, or empty. Frames are numbered. The session ends with pppd.
#include <errno.h>
#include <netinet/in.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/genetlink.h>
#include <linux/if_pppox.h>
#include <linux/l2tp.h>

struct message {
  struct nlmsghdr header;
  struct genlmsghdr generic;
  char attributes[4096];
};

static void fail(const char *what) {
  perror(what);
  exit(1);
}

static struct message begin(uint16_t family, uint8_t command, uint16_t flags) {
  return (struct message){{NLMSG_LENGTH(GENL_HDRLEN), family, NLM_F_REQUEST | flags, 0, 0}, {command, 1, 0}, {0}};
}

static void put(struct message *message, uint16_t type, const void *value, size_t length) {
  struct nlattr *attribute = (struct nlattr *)((char *)message + message->header.nlmsg_len);
  *attribute = (struct nlattr){NLA_HDRLEN + length, type};
  memcpy(attribute + 1, value, length);
  message->header.nlmsg_len += NLA_ALIGN(attribute->nla_len);
}

static void put_cookie(struct message *message, uint16_t type, const char *hex) {
  uint8_t cookie[8];
  size_t digits = strlen(hex);
  errno = EINVAL;
  if (digits % 8 != 0 || digits > 16 || strspn(hex, "0123456789abcdefABCDEF") != digits) fail("a cookie");
  for (size_t at = 0; at < digits / 2; at++) sscanf(hex + 2 * at, "%2hhx", &cookie[at]);
  if (digits > 0) put(message, type, cookie, digits / 2);
}

// The reply takes the request's place.
static void exchange(int netlink, struct message *message, const char *what) {
  if (send(netlink, message, message->header.nlmsg_len, 0) < 0) fail(what);
  if (recv(netlink, message, sizeof *message, 0) < 0) fail(what);
  struct nlmsgerr *outcome = NLMSG_DATA(&message->header);
  if (message->header.nlmsg_type == NLMSG_ERROR && (errno = -outcome->error) != 0) fail(what);
}

static uint16_t l2tp_family(int netlink) {
  struct message message = begin(GENL_ID_CTRL, CTRL_CMD_GETFAMILY, 0);
  put(&message, CTRL_ATTR_FAMILY_NAME, L2TP_GENL_NAME, sizeof L2TP_GENL_NAME);
  exchange(netlink, &message, "the l2tp_netlink module");
  struct nlattr *attribute = (struct nlattr *)message.attributes;
  while (attribute->nla_type != CTRL_ATTR_FAMILY_ID)
    attribute = (struct nlattr *)((char *)attribute + NLA_ALIGN(attribute->nla_len));
  return *(uint16_t *)(attribute + 1);
}

int main(int count, char **words) {
  if (count < 6) {
    fputs("usage: l2tp-ppp TUNNEL_ID SESSION_ID PEER_SESSION_ID SENT_COOKIE EXPECTED_COOKIE [PPPD_OPTION...]\n", stderr);
    return 2;
  }
  uint32_t tunnel = strtoul(words[1], NULL, 0), session = strtoul(words[2], NULL, 0);
  uint32_t peer_session = strtoul(words[3], NULL, 0);

  int netlink = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_GENERIC);
  if (netlink < 0) fail("netlink");
  struct message message = begin(l2tp_family(netlink), L2TP_CMD_SESSION_CREATE, NLM_F_ACK);
  put(&message, L2TP_ATTR_CONN_ID, &tunnel, 4);
  put(&message, L2TP_ATTR_SESSION_ID, &session, 4);
  put(&message, L2TP_ATTR_PEER_SESSION_ID, &peer_session, 4);
  put(&message, L2TP_ATTR_PW_TYPE, &(uint16_t){L2TP_PWTYPE_PPP}, 2);
  put(&message, L2TP_ATTR_L2SPEC_TYPE, &(uint8_t){L2TP_L2SPECTYPE_DEFAULT}, 1);
  put(&message, L2TP_ATTR_SEND_SEQ, &(uint8_t){1}, 1);
  put_cookie(&message, L2TP_ATTR_COOKIE, words[4]);
  put_cookie(&message, L2TP_ATTR_PEER_COOKIE, words[5]);
  exchange(netlink, &message, "making the session");

  int channel = socket(AF_PPPOX, SOCK_DGRAM, PX_PROTO_OL2TP);
  _Alignas(struct sockaddr) struct sockaddr_pppol2tpv3 address = {
      AF_PPPOX, PX_PROTO_OL2TP, {.fd = -1, .s_tunnel = tunnel, .s_session = session, .d_session = peer_session}};
  void *name = &address;
  if (channel < 0 || connect(channel, name, sizeof address) < 0) fail("the l2tp_ppp module");

  // pppd's own words take the place of ours, and the caller's follow.
  char descriptor[16];
  snprintf(descriptor, sizeof descriptor, "%d", channel);
  memcpy(words + 1, (char *[]){"pppd", "plugin", "pppol2tp.so", "pppol2tp", descriptor}, 5 * sizeof *words);
  execvp("pppd", words + 1);
  fail("pppd");
}
