package capture

import (
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"github.com/inssp/inssp/m3ua"
)

func packet(local, remote string, sent bool, b []byte) m3ua.Packet {
	return m3ua.Packet{Transport: "tcp", Local: netip.MustParseAddrPort(local), Remote: netip.MustParseAddrPort(remote), Sent: sent, Bytes: b}
}

func TestWiresharkReadsINAPWithNoSettings(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "x.pcapng")
	w := must(Create(path, Options{}))
	w.Tap(packet("192.0.2.1:40000", "192.0.2.2:80", true, unhex("0100030100000008")))
	w.Tap(packet("[::ffff:192.0.2.1]:40000", "192.0.2.2:80", true, overM3UA(begin)))
	w.Tap(packet("[2001:db8::1]:1", "[2001:db8::2]:2", true, m3uaData(60000, 50000, unitdata(m3ua.Japan, 60000, 50000, 191, begin)[0])))
	for _, segment := range unitdata(m3ua.ITU, 200, 100, 191, long) {
		w.Tap(packet("192.0.2.1:40000", "192.0.2.2:2905", false, m3uaData(200, 100, segment)))
	}
	must(0, w.Close())

	got := wireshark(t, "tshark", "", "-r", path, "-o", "ip.check_checksum:TRUE", "-o", "sctp.checksum:CRC-32C", "-T", "fields", "-E", "separator=|", "-E", "occurrence=f",
		"-e", "_ws.col.Source", "-e", "sccp.called.ssn", "-e", "tcap.tid", "-e", "sctp.checksum.status", "-e", "inap.code.local", "-e", "inap.serviceKey", "-e", "_ws.expert.message")
	want := `192.0.2.1|||1|||
100|241|0000002a|1|0|7|
60000|191||1|||
2001:db8::1||0000002a||0|7|
200|191||1|||
200|191||1|||
192.0.2.2||00000001||55||`
	if got = strings.TrimSpace(got); got != want {
		t.Errorf("tshark read\n%s\nwant\n%s", got, want)
	}
}
