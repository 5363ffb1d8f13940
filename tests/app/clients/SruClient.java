import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;

/** Prints the answers to a GET, a form POST, a SOAP POST and a bare URL, all with Java's defaults. */
public class SruClient {
    public static void main(String[] arguments) throws Exception {
        String base = arguments[0], form = "version=1.2&operation=searchRetrieve&query=bl%C3%A5b%C3%A6r";
        String soap = "<Envelope xmlns='http://schemas.xmlsoap.org/soap/envelope/'><Body>"
            + "<searchRetrieveRequest xmlns='http://www.loc.gov/zing/srw/'><version>1.2</version>"
            + "<query>bl\u00e5b\u00e6r</query></searchRetrieveRequest></Body></Envelope>";
        send(HttpRequest.newBuilder(URI.create(base + "?" + form)));
        send(post(base, "application/x-www-form-urlencoded", form));
        send(post(base, "text/xml; charset=UTF-8", soap));
        // HttpURLConnection, which says that it prefers HTML.
        print(URI.create(base).toURL().openStream().readAllBytes());
    }

    static HttpRequest.Builder post(String base, String type, String body) {
        return HttpRequest.newBuilder(URI.create(base))
            .header("Content-Type", type).POST(HttpRequest.BodyPublishers.ofString(body));
    }

    /** A new client each time, as only a connection's first request offers HTTP/2. */
    static void send(HttpRequest.Builder request) throws Exception {
        print(HttpClient.newHttpClient().send(request.build(), HttpResponse.BodyHandlers.ofByteArray()).body());
    }

    static void print(byte[] answer) throws Exception {
        System.out.write(answer);
        System.out.write(0);
        System.out.flush();
    }
}
