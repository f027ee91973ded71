// The system calls that any trunk in user space makes, and nothing else: IPv4 packets from the device floor0 go
// whole and end to end in raw IP datagrams, which leave when full or after the timer.
//   floor PEER TIMER_MS
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { EXPERIMENTAL_PROTOCOL = 253, MTU = 1500, IP_HEADER_BYTES = 20, READS_IN_A_TURN = 256, SOCKET_BYTES = 1 << 20 };

static int tun, wan, timer_ms;
static unsigned char frame[2 * MTU];
static size_t gathered;
static double leaves_at;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

static void send_frame(void) {
  if (send(wan, frame, gathered, 0) < 0) warn("a frame was lost");
  gathered = 0;
}

static void gather(void) {
  for (int reads = 0; reads < READS_IN_A_TURN; reads++) {
    unsigned char *packet = frame + gathered;
    ssize_t length = read(tun, packet, MTU);
    if (length <= 0) return;
    if (packet[0] >> 4 != 4) continue;
    if (gathered + length > MTU - IP_HEADER_BYTES) {
      send_frame();
      memmove(frame, packet, length);
    }
    if (gathered == 0) leaves_at = now() + timer_ms;
    gathered += length;
  }
}

static void scatter(void) {
  unsigned char datagram[MTU];
  for (ssize_t end; (end = recv(wan, datagram, MTU, MSG_DONTWAIT)) > 0;) {
    for (ssize_t at = IP_HEADER_BYTES, length; at + IP_HEADER_BYTES <= end; at += length) {
      length = datagram[at + 2] << 8 | datagram[at + 3];
      if (length < IP_HEADER_BYTES || at + length > end || write(tun, datagram + at, length) < 0) break;
    }
  }
}

int main(int argc, char **argv) {
  struct sockaddr_in peer = {.sin_family = AF_INET};
  if (argc != 3 || !inet_aton(argv[1], &peer.sin_addr)) errx(2, "usage: PEER TIMER_MS");
  timer_ms = atoi(argv[2]);
  wan = socket(AF_INET, SOCK_RAW, EXPERIMENTAL_PROTOCOL);
  if (connect(wan, (void *)&peer, sizeof peer) < 0) err(1, "cannot reach the peer");
  setsockopt(wan, SOL_SOCKET, SO_RCVBUFFORCE, &(int){SOCKET_BYTES}, sizeof(int));
  struct ifreq device = {.ifr_name = "floor0", .ifr_flags = IFF_TUN | IFF_NO_PI};
  tun = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
  if (ioctl(tun, TUNSETIFF, &device) < 0) err(1, "cannot make the device");

  for (struct pollfd watched[] = {{tun, POLLIN, 0}, {wan, POLLIN, 0}};;) {
    double left = gathered ? leaves_at - now() : 0;
    if (gathered && left <= 0) send_frame();
    poll(watched, 2, gathered ? (int)left + 1 : -1);
    if (watched[0].revents) gather();
    if (watched[1].revents) scatter();
  }
}
