<?xml version="1.0" encoding="UTF-8"?>
<!-- Answers at once, and logs each call that is cleared: its two numbers and when it came. -->
<scenario name="trunk">
  <recv request="INVITE">
    <action>
      <gettimeofday assign_to="s,us"/>
      <ereg regexp="sip:([0-9]+)@" search_in="hdr" header="From:" assign_to="whole,from"/>
      <ereg regexp="sip:([0-9]+)@" search_in="hdr" header="To:" assign_to="whole,to"/>
    </action>
  </recv>
  <send><![CDATA[
      SIP/2.0 180 Ringing
      [last_Via:]
      [last_From:]
      [last_To:];tag=[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:trunk@[local_ip]:[local_port]>
      Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:trunk@[local_ip]:[local_port]>
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 0
  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"><action><log message="[$from] [$to] [$s] [$us]"/></action></recv>
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
  ]]></send>
</scenario>
